import { Offset } from '../../dist/machine/state.js';
import { aroundInstruction } from './planting.js';

const MOVES_CONTROL_STATE = /mxcsr|save|rstor|env|cw$|init/;

/** `misread(control)` is what arithmetic takes the control register, `fcw` or `mxcsr`, to hold. */
export function withControl(emulator, register, misread) {
  const { view } = emulator.cpu.state;
  const offset = Offset[register];
  aroundInstruction(emulator, ({ form }) => {
    if (MOVES_CONTROL_STATE.test(form.mnemonic)) return undefined;
    const control = view.getUint16(offset, true);
    const mistake = control ^ misread(control);
    const toggle = () => view.setUint16(offset, view.getUint16(offset, true) ^ mistake, true);
    toggle();
    return toggle;
  });
}
