#include "commands.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "servers.h"
#include "shared-buffers.h"

enum { WINDOW = 1 << 20 };

struct command {
	uint32_t id; /* 0 when the slot is free */
	pid_t group; /* 0 for a connection to a server */
	int exited, status;
	int input, outputs[2];
	char *queued; /* standard input that the pipe had no room for */
	size_t queued_start, queued_length, queue_size;
	int input_ended;
	long credit;
	uint32_t unacknowledged;
};

static struct command commands[MAX_COMMANDS];
/* The commands whose pipes are being polled, in order. */
static struct command *watched[MAX_COMMANDS];

static void close_once(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

static void release(struct command *command)
{
	close_once(&command->input);
	close_once(&command->outputs[0]);
	close_once(&command->outputs[1]);
	free(command->queued);
	*command = (struct command){ 0 };
}

static void send_signal(const struct command *command, int number)
{
	if (command->group)
		kill(-command->group, number);
}

void abandon_commands(void)
{
	for (struct command *command = commands; command < commands + MAX_COMMANDS; command++) {
		if (!command->id)
			continue;
		send_signal(command, SIGTERM);
		release(command);
	}
}

static struct command *find(uint32_t id)
{
	for (struct command *command = commands; command < commands + MAX_COMMANDS; command++)
		if (command->id == id)
			return command;
	return NULL;
}

static void refuse(uint32_t id, const char *program, int error)
{
	flush_frame(id, STDERR, snprintf(outgoing_payload(), CHUNK, "%.1000s: %s\n", program, strerror(error)));
	send_number(id, EXIT, error == ENOENT ? 127 : 126);
}

/* A process between the agent and the server would cost each request two copies and two switches more. */
static void join_server(struct command *command, uint32_t id, const char *name, int server)
{
	int input = server < 0 ? -1 : fcntl(server, F_DUPFD_CLOEXEC, 0);
	*command = (struct command){ .id = id, .exited = 1, .input = input, .outputs = { server, -1 }, .credit = WINDOW };
	if (input < 0) {
		refuse(id, name, errno);
		release(command);
	}
}

/* Starts a command in its own session. The payload is its arguments, each ended by a zero byte. */
static void spawn(uint32_t id, char *payload, size_t length)
{
	struct command *command = find(0);
	if (!length || payload[length - 1])
		return refuse(id, "agent", EINVAL);
	if (!command)
		return refuse(id, payload, EAGAIN);
	if (!strcmp(payload, CONNECT_NFS))
		return join_server(command, id, payload, connect_to_nfs_server(WINDOW));
	if (!strcmp(payload, CONNECT_SMB) && length > sizeof CONNECT_SMB)
		return join_server(command, id, payload, connect_to_samba(payload + sizeof CONNECT_SMB, WINDOW));

	size_t count = 0;
	for (size_t at = 0; at < length; at++)
		count += !payload[at];
	char **arguments = calloc(count + 1, sizeof *arguments);
	for (size_t index = 0, at = 0; index < count; at += strlen(payload + at) + 1)
		arguments[index++] = payload + at;

	int pipes[3][2] = { { -1, -1 }, { -1, -1 }, { -1, -1 } }, error = 0;
	posix_spawn_file_actions_t actions;
	posix_spawn_file_actions_init(&actions);
	for (int fd = 0; fd < 3 && !error; fd++)
		error = pipe2(pipes[fd], O_CLOEXEC) ? errno :
						      posix_spawn_file_actions_adddup2(&actions, pipes[fd][fd != 0], fd);
	sigset_t none, all;
	sigemptyset(&none);
	sigfillset(&all);
	posix_spawnattr_t attributes;
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setsigdefault(&attributes, &all);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
	pid_t pid = 0;
	if (!error) {
		fcntl(pipes[0][1], F_SETFL, O_NONBLOCK);
		fcntl(pipes[0][1], F_SETPIPE_SZ, WINDOW);
		fcntl(pipes[1][0], F_SETPIPE_SZ, WINDOW);
		error = posix_spawnp(&pid, arguments[0], &actions, &attributes, arguments, environ);
	}
	posix_spawn_file_actions_destroy(&actions);
	free(arguments);
	for (int fd = 0; fd < 3; fd++)
		close_once(&pipes[fd][fd != 0]);
	*command = (struct command){
		.id = id, .group = pid, .input = pipes[0][1], .outputs = { pipes[1][0], pipes[2][0] }, .credit = WINDOW
	};
	if (error) {
		release(command);
		refuse(id, payload, error);
	}
}

/*
 * Writes to a command's standard input, and acknowledges and returns the bytes consumed. Input for a closed pipe is
 * dropped.
 */
static size_t write_input(struct command *command, const char *data, size_t length)
{
	ssize_t written = command->input < 0 ? (ssize_t)length : write(command->input, data, length);
	if (written < 0 && errno == EAGAIN)
		return 0;
	if (written < 0) {
		close_once(&command->input);
		written = length;
	}
	/* Each frame wakes the host, so small requests share one. */
	command->unacknowledged += written;
	if (command->unacknowledged >= WINDOW / 8) {
		defer_frame(command->id, ACK, &command->unacknowledged, sizeof command->unacknowledged);
		command->unacknowledged = 0;
	}
	return written;
}

static void drain_input(struct command *command)
{
	if (command->queued_length) {
		size_t written = write_input(command, command->queued + command->queued_start, command->queued_length);
		command->queued_length -= written;
		command->queued_start = command->queued_length ? command->queued_start + written : 0;
	}
	if (command->queued_length || !command->input_ended)
		return;
	if (!command->group)
		shutdown(command->input, SHUT_RDWR);
	close_once(&command->input);
}

static void take_input(struct command *command, const char *data, size_t length)
{
	size_t written = command->queued_length ? 0 : write_input(command, data, length);
	if (written == length)
		return;
	/* The queue never shrinks, since fresh pages cost more than the copy. */
	size_t needed = command->queued_length + length - written;
	if (2 * needed > command->queue_size)
		command->queued = realloc(command->queued, command->queue_size = 4 * needed);
	if (command->queued_start + needed > command->queue_size) {
		memmove(command->queued, command->queued + command->queued_start, command->queued_length);
		command->queued_start = 0;
	}
	memcpy(command->queued + command->queued_start + command->queued_length, data + written, length - written);
	command->queued_length += length - written;
}

/* Takes a piece of input from shared memory. The buffer is freed even if its command has ended. */
static void take_shared_input(struct command *command, uint32_t length)
{
	const char *data = shared_input(length);
	if (!data)
		return disconnect();
	if (command)
		take_input(command, data, length);
	free_shared_input();
}

void handle_command_frame(struct header header, char *payload)
{
	if (header.type == SPAWN)
		return spawn(header.id, payload, header.length);
	struct command *command = find(header.id);
	uint32_t number = 0;
	if (header.length == sizeof number)
		memcpy(&number, payload, sizeof number);
	if (header.type == SHARED_STDIN)
		return take_shared_input(command, number);
	if (!command)
		return;
	switch (header.type) {
	case STDIN:
		return take_input(command, payload, header.length);
	case STDIN_END:
		command->input_ended = 1;
		return drain_input(command);
	case ACK:
		command->credit += number;
		return;
	case SIGNAL:
		send_signal(command, number);
		/* The host has stopped reading. `zfs send` writes from the kernel, and only notices a closed pipe. */
		if (number == SIGPIPE) {
			close_once(&command->outputs[0]);
			command->credit += WINDOW;
		}
	}
}

static void read_output(struct command *command, int which)
{
	char *shared = which == 0 ? shared_output() : NULL;
	size_t room = shared ? BUFFER_BYTES : CHUNK - sizeof(struct header);
	ssize_t got = read(command->outputs[which], shared ? shared : outgoing_payload(), room);
	if (got < 0 && errno == EAGAIN)
		return;
	if (got <= 0)
		return close_once(&command->outputs[which]);
	command->credit -= got;
	if (shared)
		send_shared_output(command->id, got);
	else
		flush_frame(command->id, STDOUT + which, got);
}

void reap_commands(int signals)
{
	struct signalfd_siginfo info;
	while (read(signals, &info, sizeof info) > 0) {
	}
	int status;
	for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
		for (struct command *command = commands; command < commands + MAX_COMMANDS; command++)
			if (command->id && command->group == pid) {
				command->exited = 1;
				command->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
			}
}

int watch_pipes(struct pollfd *fds)
{
	int count = 0;
	for (struct command *command = commands; command < commands + MAX_COMMANDS; command++) {
		if (!command->id)
			continue;
		if (command->exited && command->outputs[0] < 0 && command->outputs[1] < 0) {
			send_number(command->id, EXIT, command->status);
			release(command);
			continue;
		}
		struct pollfd *own = fds + PIPES_PER_COMMAND * count;
		watched[count++] = command;
		for (int which = 0; which < 2; which++)
			own[which] = (struct pollfd){ command->credit > 0 ? command->outputs[which] : -1, POLLIN, 0 };
		own[2] = (struct pollfd){ command->queued_length ? command->input : -1, POLLOUT, 0 };
	}
	return PIPES_PER_COMMAND * count;
}

void serve_pipes(const struct pollfd *fds, int count)
{
	for (int index = 0; index < count / PIPES_PER_COMMAND; index++) {
		const struct pollfd *own = fds + PIPES_PER_COMMAND * index;
		for (int which = 0; which < 2; which++)
			if (own[which].revents)
				read_output(watched[index], which);
		if (own[2].revents)
			drain_input(watched[index]);
	}
}
