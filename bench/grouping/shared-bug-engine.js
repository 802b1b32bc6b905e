import { Emulator } from '../../dist/emulator/emulator.js';

/** The built-in emulator with bugs planted in code that its instructions share. */
export class SharedBugEngine {
  traits = { name: 'planted', hardware: false, system: true, inProcess: false, blindSpots: [] };
  emulator = new Emulator();

  constructor(bugs, profile) {
    this.emulator.cpu.choices.profile = profile;
    for (const bug of bugs) bug.plant(this.emulator);
  }

  async run(cases, results) {
    for (let index = 0; index < cases.count; index++) {
      try {
        this.emulator.run(cases, index, results);
      } catch (error) {
        // A planted mistake can break what the rest of the emulator relies on.
        results.addStopped('crashed', `threw ${error}`);
      }
    }
  }

  async close() {}
}
