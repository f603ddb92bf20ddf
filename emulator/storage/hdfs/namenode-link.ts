import type { Worker } from '../../guest/worker.js';
import type { Channel } from '../channels/channel.js';
import { broken, type Node } from './node.js';
import { type AnswerOf, type ArgsOf, type CallName, NAMENODE_PORT, type Refusal } from './protocol.js';

/** One thread's calls to the namenode, over a connection that it keeps open. */
export class NamenodeLink {
  private channel: Channel | undefined = undefined;

  constructor(
    private readonly node: Node,
    private readonly worker: Worker,
  ) {}

  /** False before the first call, and after one that got no answer. */
  get connected(): boolean {
    return this.channel !== undefined;
  }

  call<Name extends CallName>(name: Name, args: ArgsOf<Name>, then: (answer: AnswerOf<Name> | Refusal) => void): void {
    const { node, worker } = this;
    const { plan, costs } = node.site;
    const ask = (channel: Channel): void => {
      this.channel = channel;
      channel.send(worker, { header: { name, args } }, () =>
        channel.receive<AnswerOf<Name> | Refusal>(worker, (answer) => {
          if (answer !== undefined) return then(answer.header);
          this.channel = undefined;
          then({ error: `the namenode on ${plan.namenode} did not answer: ${broken(channel).error}` });
        }),
      );
    };
    worker.work(costs.hdfsCallNs, () => {
      if (this.channel === undefined) node.connect(worker, plan.namenode, NAMENODE_PORT, ask);
      else ask(this.channel);
    });
  }
}
