import type { Feature } from '../features.js';
import { form, type Row } from '../form.js';

export interface TwinOptions {
  /** Whether VEX.vvvv adds a source after the destination. Default: true. */
  readonly extraSource?: boolean;
  /** What the 256-bit form needs. Without this there is none. */
  readonly wide?: Feature;
  /** The operands of the 256-bit form, where they are not simply twice as wide. */
  readonly wideOperands?: string;
  /** A scalar form, which computes only lane 0 and ignores VEX.L. */
  readonly scalar?: true;
  /** Default: the legacy row's W0, W1 or W0|1, or else WIG. */
  readonly w?: string;
  /** Most VEX forms drop the legacy form's demand for alignment. */
  readonly aligned?: true;
  /** Of the SSE and VEX forms alike. */
  readonly access?: string;
}

/** For an instruction that only writes its destination, so that its VEX form needs no more operands. */
export const UNARY: TwinOptions = { extraSource: false, access: 'w' };
/** For one that has no destination among its operands. */
export const COMPARING: TwinOptions = { extraSource: false, access: 'r' };

/** An SSE row, followed by the VEX rows that share its operation and stem. */
export function withVex(row: Row, twin: TwinOptions = {}): Row[] {
  const parts = /^(NP|66|F2|F3) (?:(W\S+) )?0F (?:(3[8A]) )?(.*)$/.exec(row.encoding);
  if (!parts) throw new Error(`${row.encoding} has no VEX twin`);
  const [, prefix, legacyW, escapeByte = '', rest] = parts;
  const [mnemonic, first, ...others] = row.syntax.split(/,? /);
  const { operation = mnemonic.toLowerCase(), stem = mnemonic.toLowerCase() } = row.options;
  const legacy = { ...row.options, operation, stem, access: twin.access, scalar: twin.scalar };
  const operands = [first, ...(twin.extraSource === false ? [] : ['xmm']), ...others].join(', ');
  const vexRow = (length: string, list: string, feature: Feature): Row => {
    const fields = ['VEX', length, prefix, `0F${escapeByte}`, twin.w ?? legacyW ?? 'WIG'].filter(
      (field) => field !== 'NP',
    );
    const name = mnemonic.replace(/(^|\|)/g, '$1V');
    return form(`${fields.join('.')} ${rest}`, `${name} ${list}`, {
      ...legacy,
      set: 'avx',
      feature,
      aligned: twin.aligned,
      en: twin.extraSource === false ? legacy.en : legacy.en?.replace(/^./, '$&V'),
    });
  };
  const doubled = twin.wideOperands ?? operands.replaceAll('xmm', 'ymm').replace('m128', 'm256');
  return [
    { ...row, options: legacy },
    vexRow(twin.scalar ? 'LIG' : '128', operands, 'AVX'),
    ...(twin.wide ? [vexRow('256', doubled, twin.wide)] : []),
  ];
}
