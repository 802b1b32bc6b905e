import { family, type Row } from '../../form.js';
import { byte } from '../opcodes.js';

/** Each condition, its opposite and the flags that they test, in the order of the low four bits of the opcode. */
const CONDITIONS = [
  ['O', 'NO', 'OF'],
  ['B', 'AE', 'CF'],
  ['E', 'NE', 'ZF'],
  ['BE', 'A', 'CF ZF'],
  ['S', 'NS', 'SF'],
  ['P', 'NP', 'PF'],
  ['L', 'GE', 'SF OF'],
  ['LE', 'G', 'ZF SF OF'],
] as const;

/** A row for each of the sixteen conditions, with opcodes from `first` up. */
export const conditional = (first: number, row: (opcode: string, condition: string) => Row): Row[] =>
  CONDITIONS.flatMap(([condition, opposite, tested], pair) =>
    family({ flags: `reads ${tested}` }, [
      row(byte(first + pair * 2), condition),
      row(byte(first + pair * 2 + 1), opposite),
    ]),
  );
