# Lets the controller kill, pause and disconnect this cluster's containers, and run tc in them. See docs/chaos.md.
#
#   docker compose -f compose.yaml -f compose/chaos.yaml up
#
# Whoever holds Docker's socket is root on its machine, so this is not the default.
x-host: &host
  cap_add: [NET_ADMIN]
  # The agent's user has no capability. tc runs as root, which could not take one up otherwise.
  security_opt: [no-new-privileges:false]

services:
  controller:
    # The owner of the socket.
    user: "0"
    volumes: ["${HYPERBED_DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock"]
    environment:
      HYPERBED_CONTAINERS: com.docker.compose.project=${COMPOSE_PROJECT_NAME:-hyperbed}
  host1: *host
  host2: *host
  host3: *host
