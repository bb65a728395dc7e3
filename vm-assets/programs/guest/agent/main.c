/*
 * The agent runs commands for the host over one virtio-serial port, many at a time.
 *
 * Usage: agent PORT
 */
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>

#include "commands.h"
#include "frames.h"
#include "shared-buffers.h"

static void handle_frame(struct header header, char *payload)
{
	if (header.type == HELLO && header.length <= CHUNK) {
		abandon_commands();
		reset_sharing();
		await_host();
		return send_frame(0, HELLO, payload, header.length);
	}
	if (header.id)
		handle_command_frame(header, payload);
	else
		handle_sharing(header, payload);
}

static void serve_once(int port, int signals)
{
	static struct pollfd fds[2 + PIPES_PER_COMMAND * MAX_COMMANDS];
	fds[0] = (struct pollfd){ port, POLLIN, 0 };
	fds[1] = (struct pollfd){ signals, POLLIN, 0 };
	int pipes = watch_pipes(fds + 2);
	if (poll(fds, 2 + pipes, -1) <= 0)
		return;
	serve_pipes(fds + 2, pipes);
	if (fds[1].revents)
		reap_commands(signals);
	if (fds[0].revents)
		read_frames(handle_frame);
	send_deferred_frames();
}

int main(int argc, char **argv)
{
	int port = argc == 2 ? open_port(argv[1]) : -1;
	if (port < 0) {
		perror("agent: open the port");
		return 1;
	}
	signal(SIGPIPE, SIG_IGN);
	sigset_t child;
	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child, NULL);
	int signals = signalfd(-1, &child, SFD_NONBLOCK | SFD_CLOEXEC);
	for (;;) {
		serve_once(port, signals);
		if (is_connected())
			continue;
		abandon_commands();
		reconnect();
	}
}
