/*
 * The keeper keeps QEMU alive at logout and shutdown until the pools are exported.
 *
 * Usage: poolbar-keeper STOP_SCRIPT QEMU ARGUMENT...
 *
 * systemd signals all processes at once, and QEMU would exit with the pools still open. The keeper execs QEMU with
 * those signals blocked, and leaves a child that runs STOP_SCRIPT when one arrives.
 *
 * If POOLBAR_SMALL_PAGES is set, QEMU gets no huge pages. It has no option for that.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STOP_TRIES = 3, INHERITED_DESCRIPTORS = 16 };

static void run(const char *script)
{
	pid_t shell = fork();
	if (shell == 0) {
		sigset_t none;
		sigemptyset(&none);
		sigprocmask(SIG_SETMASK, &none, NULL);
		execl("/bin/sh", "sh", "-c", script, NULL);
		_exit(127);
	}
	if (shell > 0)
		waitpid(shell, NULL, 0);
}

/*
 * Waits for a signal, runs the stop script, and kills QEMU as a last resort. This process dies with QEMU, so a
 * successful stop ends it.
 */
static int keep(pid_t qemu, const sigset_t *stop_signals, char **arguments)
{
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != qemu)
		return 1;
	for (int descriptor = 3; descriptor < INHERITED_DESCRIPTORS; descriptor++)
		close(descriptor);
	/* A list of processes must not show a second QEMU. */
	char *script = strdup(arguments[1]);
	for (char **word = arguments + 1; *word; word++)
		memset(*word, 0, strlen(*word));

	int received;
	sigwait(stop_signals, &received);
	/* The service is ending too, and may do so in the middle of a stop. */
	for (int try = 0; try < STOP_TRIES; try++) {
		/* systemd goes on signalling for as long as it finds new processes. */
		sleep(1);
		run(script);
	}
	return kill(qemu, SIGKILL) != 0;
}

int main(int argc, char **argv)
{
	if (argc < 3) {
		fputs("usage: poolbar-keeper STOP_SCRIPT QEMU ARGUMENT...\n", stderr);
		return 2;
	}
	sigset_t stop_signals;
	sigemptyset(&stop_signals);
	sigaddset(&stop_signals, SIGTERM);
	sigaddset(&stop_signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &stop_signals, NULL);

	if (getenv("POOLBAR_SMALL_PAGES") && prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0))
		perror("turning huge pages off");
	pid_t qemu = getpid();
	pid_t keeper = fork();
	if (keeper == 0)
		return keep(qemu, &stop_signals, argv);
	if (keeper > 0)
		execv(argv[2], argv + 2);
	perror(argv[2]);
	return 1;
}
