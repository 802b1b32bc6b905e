import { family, form, named, type Row, type RowOptions } from '../../form.js';

const OBSOLETE: RowOptions = {
  operation: 'obsolete-x87-control',
  family: 'x87-control',
  reserved: 'an 8087 or 80287 control, now ignored',
  weight: 0.1,
};

const EVERY_REGISTER = 'st0-7 xmm0-15';
const FXSAVE: RowOptions = { ...named('fxsave'), access: 'w', implicit: `reads ${EVERY_REGISTER}` };
const FXRSTOR: RowOptions = { ...named('fxrstor'), access: 'r', implicit: `writes ${EVERY_REGISTER}` };
/** It keeps the bits of the header that EDX:EAX does not select. */
const XSAVE: RowOptions = { ...named('xsave'), access: 'rw', implicit: `reads rax rdx ${EVERY_REGISTER}` };
const XRSTOR: RowOptions = { ...named('xrstor'), access: 'r', implicit: `reads rax rdx; writes ${EVERY_REGISTER}` };

/** FINIT, FSTSW and the other waiting spellings are two instructions: WAIT, then one of these. */
export const CONTROL_ROWS: readonly Row[] = [
  ...family({ weight: 0.5 }, [
    form('9B', 'WAIT', { unit: 'wait', usage: 'occasional' }),
    form('D9 D0', 'FNOP'),
    family({ family: 'x87-stack', access: '-' }, [
      form('D9 F6', 'FDECSTP'),
      form('D9 F7', 'FINCSTP'),
      form('DD C0+i', 'FFREE ST(i)'),
      form('DF C0+i', 'FFREEP ST(i)', { reserved: 'FFREE and a pop', stem: 'ffree' }),
    ]),
    form('DB E2', 'FNCLEX', { family: 'x87-control' }),
    form('DB E3', 'FNINIT', { family: 'x87-control' }),
    family({ family: 'x87-control', access: 'w', usage: 'occasional' }, [
      form('D9 /7', 'FNSTCW m2byte'),
      form('DD /7', 'FNSTSW m2byte'),
      form('DF E0', 'FNSTSW AX', { since: '286' }),
    ]),
  ]),
  ...family(OBSOLETE, [form('DB E0', 'FNENI'), form('DB E1', 'FNDISI'), form('DB E4', 'FNSETPM', { since: '286' })]),
  form('D9 /5', 'FLDCW m2byte', { family: 'x87-control', access: 'r', usage: 'occasional' }),

  ...family({ family: 'x87-state', weight: 0.5 }, [
    form('o16|o32|o64 D9 /4', 'FLDENV m14byte|m28byte|m28byte', { access: 'r', usage: 'occasional' }),
    form('o16|o32|o64 D9 /6', 'FNSTENV m14byte|m28byte|m28byte', { access: 'w', usage: 'occasional' }),
    form('o16|o32|o64 DD /4', 'FRSTOR m94byte|m108byte|m108byte', { access: 'r', implicit: 'writes st0-7' }),
    form('o16|o32|o64 DD /6', 'FNSAVE m94byte|m108byte|m108byte', { access: 'w', implicit: 'reads st0-7' }),
  ]),
  ...family({ feature: 'FXSR', family: 'extended-state', aligned: true, weight: 0.5 }, [
    form('NP W0 0F AE /0', 'FXSAVE m512byte', FXSAVE),
    form('NP REX.W 0F AE /0', 'FXSAVE64 m512byte', FXSAVE),
    form('NP W0 0F AE /1', 'FXRSTOR m512byte', FXRSTOR),
    form('NP REX.W 0F AE /1', 'FXRSTOR64 m512byte', FXRSTOR),
  ]),
];

export const XSAVE_ROWS: readonly Row[] = family({ set: 'avx', feature: 'XSAVE' }, [
  family({ family: 'extended-state', unit: 'xsave', aligned: true }, [
    form('NP W0 0F AE /4', 'XSAVE m', XSAVE),
    form('NP REX.W 0F AE /4', 'XSAVE64 m', XSAVE),
    form('NP W0 0F AE /5', 'XRSTOR m', XRSTOR),
    form('NP REX.W 0F AE /5', 'XRSTOR64 m', XRSTOR),
  ]),
  form('NP 0F 01 D0', 'XGETBV', {
    family: 'xcr',
    unit: 'xcr',
    implicit: 'reads rcx; writes rax rdx',
    usage: 'occasional',
  }),
]);
