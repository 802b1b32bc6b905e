/** One word of a POSIX shell command, whatever it holds. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * Runs a user's command line through the shell. A plain command replaces the shell, so that a crash shows
 * as its own signal and it dies with this process.
 */
export function throughShell(command: string): [file: string, args: string[]] {
  if (process.platform === 'win32') return ['cmd.exe', ['/d', '/s', '/c', command]];
  const unquoted = command.replace(/'[^']*'|"[^"]*"/g, '');
  const isPlain = !/[;&|(){}\n]/.test(unquoted) && !/^(\w+=|(exec|exit|cd|while|for|if|read|\.|:)(\s|$))/.test(command);
  return ['/bin/sh', ['-c', isPlain ? `exec ${command}` : command]];
}
