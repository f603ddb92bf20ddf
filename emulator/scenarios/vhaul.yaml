# yaml-language-server: $schema=../../scenario.schema.json
version: 1
name: vhaul
description: A site's three tiers move to a host 2 ms away while it serves, in each order and in that which vHaul picks.
duration: 10s
network:
  links:
    - { between: [old, new], netem: delay 2ms, rate: 500mbit }
hosts:
  users: { cores: 2 }
  old: { cores: 4, scheduler: cfs, vms: { web: { vcpus: 2 }, db: {}, files: {} } }
  new: { cores: 4, scheduler: cfs, vms: {} }
workloads:
  site: { type: olio, from: users, web: web, db: db, files: files, users: 50, cycle: 1s, ramp: 2s }
migrations:
  - at: 2s
    to: new
    vms:
      web: { memory: 48MiB, dirty: 10mbps }
      db: { memory: 128MiB, dirty: 10mbps }
      files: { memory: 96MiB, dirty: 2mbps }
variants:
  vhaul: { migrations.0.order: vhaul }
  web-db-files: { migrations.0.order: [web, db, files] }
  web-files-db: { migrations.0.order: [web, files, db] }
  db-web-files: { migrations.0.order: [db, web, files] }
  db-files-web: { migrations.0.order: [db, files, web] }
  files-web-db: { migrations.0.order: [files, web, db] }
  files-db-web: { migrations.0.order: [files, db, web] }
