# yaml-language-server: $schema=../../../scenario.schema.json
version: 1
name: thesis/vslicer-tcp-lan
description: Figure 2.11(a). TCP into one of 3 to 5 VMs on a LAN.
duration: 10s
warmup: 60s # lookbusy needs this long to settle
hosts:
  client:
    hardware: vslicer-testbed
    cores: 2
    frequency: 2.4GHz
    tcp: { pacing: false, initialWindow: 3, initialTimeout: 3s, tailProbe: false } # Linux 2.6.35
  xen:
    hardware: vslicer-testbed
    vms:
      web:
        load: 40%
        latencySensitive: true
        nic: { posted: netfront, queue: 64 }
        tcp: { initialWindow: 3, initialTimeout: 3s, tailProbe: false } # Linux 2.6.18
      noisy: { count: 3, load: 40% }
workloads:
  bulk: { type: tcp, from: client, to: web }
variants:
  credit-3: { hosts.xen.vms.noisy.count: 2 }
  credit-4: { hosts.xen.vms.noisy.count: 3 }
  credit-5: { hosts.xen.vms.noisy.count: 4 }
  vslicer-3: { hosts.xen.scheduler: vslicer, hosts.xen.vms.noisy.count: 2 }
  vslicer-4: { hosts.xen.scheduler: vslicer, hosts.xen.vms.noisy.count: 3 }
  vslicer-5: { hosts.xen.scheduler: vslicer, hosts.xen.vms.noisy.count: 4 }
expect:
  - workloads.bulk.completed == true
