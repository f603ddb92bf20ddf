# Lets the host containers run Linux guests. See docs/linux.md.
#   docker compose -f compose.yaml -f compose/linux.yaml up
# Whoever can reach the API can then run programs in them, and CAP_SYS_ADMIN is close to root on the machine.

x-linux-host: &linux-host
  user: root
  cap_add:
    - NET_ADMIN # TAP devices, addresses and routes
    - SYS_ADMIN # namespaces and mounts
    - SETUID # commands run as node
    - SETGID
    - KILL # and are ended by root
  devices: [/dev/net/tun]
  # Guests' cgroups lie within the container's own, and go with it.
  cgroup: private
  # Docker's default profile forbids every mount.
  security_opt: [apparmor:unconfined]
  tmpfs: [/run/cgroup]
  environment:
    HYPERBED_USER: node
  entrypoint:
    - sh
    - -c
    - mount -t cgroup2 none /run/cgroup && mount -o remount,bind,rw /proc/sys && exec "$$@" --linux
    - sh

services:
  nats:
    build:
      args:
        # The Debian packages of your own programs.
        MORE_PACKAGES: ${HYPERBED_PACKAGES:-}
  host1: *linux-host
  host2: *linux-host
  host3: *linux-host
