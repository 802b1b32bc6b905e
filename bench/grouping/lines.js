// The lines that both commands of this folder print.

export const shareOf = (part, whole) => `${part} of ${whole} (${((part / Math.max(whole, 1)) * 100).toFixed(1)}%)`;

export const timeOf = ({ seconds, capped }) => `${seconds.toFixed(1)} s${capped ? ', capped' : ''}`;

export function printFinding({ id, count, title, minimized, case: { code } }, label = '') {
  console.log(`        ${label}${id}  ${count} cases  ${title}`);
  console.log(`            ${code}${minimized ? '' : '  (not minimized)'}`);
}
