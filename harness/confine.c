/*
 * Starts a user-mode emulator so that it can later be cut off from the host: confine PROGRAM ARGUMENT...
 *
 * A seccomp filter refers every system call but the harmless ones to a supervising process, which lets them all
 * through, so the emulator starts as it always does. When descriptor 3 is closed the supervisor exits, and from
 * then on the kernel fails those calls. The supervisor first writes one byte there, to say that the filter is on.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

enum { CONTROL = 3, NOT_INSTALLED = 127, CANNOT_RUN = 126 };

#if defined __x86_64__
#define HOST_ARCH AUDIT_ARCH_X86_64
#elif defined __aarch64__
#define HOST_ARCH AUDIT_ARCH_AARCH64
#elif defined __riscv && __riscv_xlen == 64
#define HOST_ARCH AUDIT_ARCH_RISCV64
#endif

#if defined HOST_ARCH && defined SECCOMP_USER_NOTIF_FLAG_CONTINUE

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define ANSWER(action) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_##action)
#define ALLOW_IF(value) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, 1), ANSWER(ALLOW)
#define ALLOW(call) ALLOW_IF(SYS_##call)
/* For a call whose first argument must be `value`. */
#define ALLOW_WITH(call, value) \
  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 4), LOAD(args[0]), ALLOW_IF(value), ANSWER(USER_NOTIF)

/* Before Linux 5.5, a supervisor cannot let a call through. */
static int kernel_can_continue(void) {
  struct utsname system;
  int major, minor;
  return uname(&system) == 0 && sscanf(system.release, "%d.%d", &major, &minor) == 2 && major * 100 + minor >= 505;
}

/* Returns the descriptor on which the referred calls arrive, or -1. */
static int install_filter(void) {
  const unsigned self = getpid();
  struct sock_filter steps[] = {
    LOAD(arch), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, HOST_ARCH, 1, 0), ANSWER(USER_NOTIF), LOAD(nr),
    /* Descriptors that are open already. */
    ALLOW(read), ALLOW(write), ALLOW(readv), ALLOW(writev), ALLOW(pread64), ALLOW(lseek), ALLOW(fstat), ALLOW(close),
    ALLOW(recvfrom), ALLOW(recvmsg), ALLOW(ppoll), ALLOW(pselect6), ALLOW(epoll_ctl), ALLOW(epoll_pwait),
    ALLOW(pipe2), ALLOW(dup3),
    /* Its own memory, signals, threads and time. */
    ALLOW(mmap), ALLOW(mprotect), ALLOW(munmap), ALLOW(mremap), ALLOW(madvise), ALLOW(msync), ALLOW(brk),
    ALLOW(rt_sigaction), ALLOW(rt_sigprocmask), ALLOW(rt_sigreturn), ALLOW(rt_sigtimedwait), ALLOW(rt_sigsuspend),
    ALLOW(sigaltstack), ALLOW(restart_syscall), ALLOW(futex), ALLOW(sched_yield), ALLOW(membarrier),
    ALLOW(set_robust_list), ALLOW(rseq), ALLOW(getpid), ALLOW(getppid), ALLOW(gettid), ALLOW(getrandom),
    ALLOW(getrusage), ALLOW(clock_gettime), ALLOW(gettimeofday), ALLOW(nanosleep), ALLOW(clock_nanosleep),
    ALLOW(wait4), ALLOW(waitid), ALLOW(exit), ALLOW(exit_group),
#ifdef __x86_64__
    ALLOW(arch_prctl), ALLOW(poll), ALLOW(select), ALLOW(epoll_wait), ALLOW(dup2),
#endif
#ifdef SYS_riscv_flush_icache
    ALLOW(riscv_flush_icache),
#endif
    ALLOW_WITH(kill, self), ALLOW_WITH(tkill, self), ALLOW_WITH(tgkill, self), ALLOW_WITH(prlimit64, 0),
    /* CLONE_THREAD: a thread, but no process. Failing clone3 makes the C library use clone. */
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone, 0, 3), LOAD(args[0]),
    BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, 0x10000, 0, 1), ANSWER(ALLOW),
    ANSWER(USER_NOTIF),
  };
  const struct sock_fprog program = {sizeof steps / sizeof *steps, steps};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0) return -1;
  return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &program);
}

static void let_calls_through(int listener) {
  struct pollfd watched[] = {{.fd = CONTROL, .events = POLLIN}, {.fd = listener, .events = POLLIN}};
  while (poll(watched, 2, -1) > 0 && watched[0].revents == 0 && watched[1].revents == POLLIN) {
    struct seccomp_notif call;
    memset(&call, 0, sizeof call);
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0) continue;
    struct seccomp_notif_resp answer = {.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
    ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
  }
}

/*
 * The supervisor must exist before the filter, which would refer its own calls to nobody. So at first it shares
 * this process's descriptors, and takes a table of its own once the listener is in it.
 */
static void start_supervisor(void) {
  enum { SHARE_DESCRIPTORS = 0x400 };
  int to_supervisor[2], to_launcher[2], listener = -1;
  if (!kernel_can_continue() || pipe(to_supervisor) != 0 || pipe(to_launcher) != 0) return;
  long supervisor = syscall(SYS_clone, SHARE_DESCRIPTORS, 0, 0, 0, 0);
  if (supervisor == 0) {
    int is_on = read(to_supervisor[0], &listener, sizeof listener) > 0 && listener >= 0;
    syscall(SYS_unshare, SHARE_DESCRIPTORS);
    if (write(to_launcher[1], "", 1) != 1 || !is_on || write(CONTROL, "", 1) != 1) _exit(0);
    for (int descriptor = 0; descriptor < CONTROL; descriptor++) close(descriptor);
    let_calls_through(listener);
    close(listener);
    _exit(0);
  }
  if (supervisor > 0) {
    char done;
    listener = install_filter();
    if (write(to_supervisor[1], &listener, sizeof listener) < 0 || read(to_launcher[0], &done, 1) != 1) _exit(CANNOT_RUN);
    close(listener);
  }
  for (int end = 0; end < 2; end++) close(to_supervisor[end]), close(to_launcher[end]);
}

#else
static void start_supervisor(void) {}
#endif

int main(int count, char **words) {
  if (count < 2) return CANNOT_RUN;
  start_supervisor();
  close(CONTROL);
  execvp(words[1], words + 1);
  int cause = errno;
  fprintf(stderr, "%s: %s\n", words[1], strerror(cause));
  return cause == ENOENT ? NOT_INSTALLED : CANNOT_RUN;
}
