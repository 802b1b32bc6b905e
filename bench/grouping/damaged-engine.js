// A real emulator with one of the rare bugs added to its own.

import { ResultBatch } from '../../dist/case/result-batch.js';
import { Emulator } from '../../dist/emulator/emulator.js';
import { PlantedEngine } from '../strength/planted-engine.js';

/** Takes each bit that the bug changes from `planted`. Flipping it instead could mend a mistake of the host's. */
function damagedBits(host, sound, planted) {
  const damaged = new Map(host);
  for (const place of new Set([...sound.keys(), ...planted.keys()])) {
    const [hostBits, soundBits, plantedBits] = [host, sound, planted].map((changes) => changes.get(place) ?? 0n);
    const damage = soundBits ^ plantedBits;
    damaged.set(place, (hostBits & ~damage) | (plantedBits & damage));
  }
  return damaged;
}

function damagedFault(host, sound, planted) {
  if (sound?.vector !== planted?.vector) return planted;
  if (!host || host.vector !== sound?.vector) return host;
  // A part that the host does not report stays unreported.
  const partOf = (name) => (host[name] === undefined || sound[name] === planted[name] ? host[name] : planted[name]);
  return { vector: host.vector, error: partOf('error'), address: partOf('address') };
}

function damagedOutcome(host, sound, planted) {
  if (host.kind !== 'ran' || sound.kind !== 'ran') return host;
  if (planted.kind !== 'ran') return planted;
  return {
    kind: 'ran',
    registers: damagedBits(host.registers, sound.registers, planted.registers),
    memory: damagedBits(host.memory, sound.memory, planted.memory),
    fault: damagedFault(host.fault, sound.fault, planted.fault),
  };
}

/** Runs each case on `host`. Where the bug strikes, it adds what the bug changes in the built-in emulator's result. */
export class DamagedEngine {
  sound = new Emulator();

  constructor(host, bug, profile) {
    this.host = host;
    this.traits = host.traits;
    this.planted = new PlantedEngine([bug], profile);
    this.sound.cpu.choices.profile = profile;
  }

  async run(cases, results) {
    const ofHost = new ResultBatch();
    await this.host.run(cases, ofHost);
    const { emulator } = this.planted;
    const builtin = new ResultBatch();
    for (let index = 0; index < ofHost.count; index++) {
      builtin.clear();
      emulator.run(cases, index, builtin);
      if (emulator.struck.size === 0) {
        results.copyRecord(ofHost, index);
        continue;
      }
      this.sound.run(cases, index, builtin);
      const [planted, sound] = [builtin.outcomeOf(0), builtin.outcomeOf(1)];
      results.add(damagedOutcome(ofHost.outcomeOf(index), sound, planted));
    }
  }

  strikes(finding) {
    return this.planted.bugsBehind(finding).size > 0;
  }

  close() {
    return this.host.close();
  }
}
