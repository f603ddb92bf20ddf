/** Bounds on a scenario, far above real use. They make a mistake or a hostile file fail at once. */
export const LIMITS = {
  fileBytes: 2 ** 20,
  /** After aliases and merges are expanded. */
  values: 1_000_000,
  depth: 32,
  hosts: 10_000,
  vms: 50_000,
  /** vCPUs and cores together. */
  cpus: 250_000,
  vmsPerHost: 1024,
  vcpusPerVm: 128,
  coresPerHost: 256,
  workloads: 20_000,
  links: 100_000,
  variants: 100,
  faults: 2000,
  datanodes: 1000,
  hdfsFiles: 2000,
  /** Of the files that are there at the start. */
  hdfsBlocks: 100_000,
} as const;
