// Finds the branches of a compiled module: both ways of each `if` and `?:`, each case of a `switch`, the right side
// of each `&&`, `||` and `??`, and the body of each function, so that code without a condition counts too.
import { parseAst } from 'vitest/node';

const FUNCTIONS = ['FunctionDeclaration', 'FunctionExpression', 'ArrowFunctionExpression'];
const NAMING_NODES = ['FunctionDeclaration', 'MethodDefinition', 'VariableDeclarator', 'Property'];

const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string');

/** A branch ran as often as the code at `at`, less the code at `minus`: an `if` without an `else` has no code there. */
function branchesOfNode(node) {
  const { type, test, consequent, alternate } = node;
  if (FUNCTIONS.includes(type)) return [{ way: 'body', at: node.body.start }];
  if (type === 'SwitchCase') return [{ way: 'case', at: (consequent[0] ?? node).start, test }];
  if (type === 'LogicalExpression') return [{ way: node.operator, at: node.right.start, test: node.left }];
  if (type !== 'IfStatement' && type !== 'ConditionalExpression') return [];
  const otherwise = alternate ? { at: alternate.start } : { at: node.start, minus: consequent.start };
  return [
    { way: 'then', at: consequent.start, test },
    { way: 'else', ...otherwise, test },
  ];
}

function nameOf(node) {
  const holdsFunction = FUNCTIONS.includes((node.init ?? node.value ?? node).type);
  return NAMING_NODES.includes(node.type) && holdsFunction ? (node.id ?? node.key).name : undefined;
}

/** Each branch comes with its condition's text and the names of the functions around it. */
export function branchesOf(file, source) {
  const branches = [];
  function visit(node, outerNames) {
    const name = nameOf(node);
    const functions = name ? [...outerNames, name] : outerNames;
    for (const { test, ...branch } of branchesOfNode(node)) {
      const condition = test ? source.slice(test.start, test.end).replace(/\s+/g, ' ') : '';
      branches.push({ ...branch, file, condition, functions, line: source.slice(0, node.start).split('\n').length });
    }
    for (const child of childrenOf(node)) visit(child, functions);
  }
  visit(parseAst(source), []);
  return branches;
}
