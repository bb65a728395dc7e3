/*
 * Runs commands for the host over one virtio-serial port, many at a time.
 *
 * A frame is a 12-byte header (payload length, command id, type; little-endian) and its payload.
 * Each direction of a command may have WINDOW unacknowledged bytes, so a stalled command never holds
 * up the port. electron/vm/agent.ts is the other end.
 *
 * The port is slow, so a host that shares memory with us puts large pieces of a stream there. Each direction
 * has BUFFERS buffers, used in turn. A frame then carries only the piece's length, and FREED answers it.
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../../shared/stamp.h"
#include "../lib/arena.h"

enum { HELLO, SPAWN, STDIN, STDIN_END, STDOUT, STDERR, ACK, SIGNAL, EXIT };
enum { FIND_MEMORY = 12, USE_MEMORY, SHARED_STDIN, SHARED_STDOUT, FREED };
enum { BUFFERS = 8, BUFFER_BYTES = 256 << 10, SHARED_UNITS = 2 * BUFFERS * BUFFER_BYTES / UNIT_BYTES };
/* Less than this goes over the port. */
enum { WORTH_SHARING = 4 << 10 };
enum { WINDOW = 1 << 20, MAX_PAYLOAD = 2 << 20, CHUNK = 128 << 10, MAX_COMMANDS = 256 };
/* The driver sends at most this much per write. */
enum { PORT_WRITE = 32 << 10 };

struct header {
	uint32_t length, id, type;
};

struct command {
	uint32_t id; /* 0 when the slot is free */
	pid_t group;
	int exited, status;
	int input, outputs[2];
	char *queued; /* standard input that the pipe had no room for */
	size_t queued_length;
	int input_ended;
	long credit;
};

static struct command commands[MAX_COMMANDS];
static int port, connected = 1;
static char incoming[sizeof(struct header) + MAX_PAYLOAD];
static size_t incoming_length;
static struct {
	struct header header;
	char payload[CHUNK];
} outgoing;

static char *memory;
/* The first half of the buffers is for input. The numbers count pieces. */
static struct {
	int is_on;
	uint32_t received, sent, freed;
} sharing;

static void close_once(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

/* Sends what is in outgoing.payload. */
static void flush_frame(uint32_t id, uint32_t type, size_t length)
{
	outgoing.header = (struct header){ length, id, type };
	const char *next = (const char *)&outgoing;
	for (size_t left = sizeof(struct header) + length; left && connected;) {
		struct pollfd room = { port, POLLOUT, 0 };
		poll(&room, 1, -1);
		if (room.revents & POLLHUP) {
			connected = 0;
			return;
		}
		ssize_t written = write(port, next, left < PORT_WRITE ? left : PORT_WRITE);
		if (written > 0)
			next += written, left -= written;
	}
}

static void send_frame(uint32_t id, uint32_t type, const void *payload, size_t length)
{
	memcpy(outgoing.payload, payload, length);
	flush_frame(id, type, length);
}

static void send_number(uint32_t id, uint32_t type, uint32_t number)
{
	send_frame(id, type, &number, sizeof number);
}

static void release(struct command *command)
{
	close_once(&command->input);
	close_once(&command->outputs[0]);
	close_once(&command->outputs[1]);
	free(command->queued);
	*command = (struct command){ 0 };
}

static void abandon_all(void)
{
	for (struct command *command = commands; command < commands + MAX_COMMANDS; command++) {
		if (!command->id)
			continue;
		kill(-command->group, SIGTERM);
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
	flush_frame(id, STDERR, snprintf(outgoing.payload, CHUNK, "%.1000s: %s\n", program, strerror(error)));
	send_number(id, EXIT, error == ENOENT ? 127 : 126);
}

/* The payload is the arguments, each ended by a zero byte. */
static void spawn(uint32_t id, char *payload, size_t length)
{
	struct command *command = find(0);
	if (!length || payload[length - 1])
		return refuse(id, "agent", EINVAL);
	if (!command)
		return refuse(id, payload, EAGAIN);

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

/* Returns how many bytes are dealt with. Input that nobody reads any more is dropped. */
static size_t write_input(struct command *command, const char *data, size_t length)
{
	ssize_t written = command->input < 0 ? (ssize_t)length : write(command->input, data, length);
	if (written < 0 && errno == EAGAIN)
		return 0;
	if (written < 0) {
		close_once(&command->input);
		written = length;
	}
	send_number(command->id, ACK, written);
	return written;
}

static void drain_input(struct command *command)
{
	if (command->queued_length) {
		size_t written = write_input(command, command->queued, command->queued_length);
		command->queued_length -= written;
		memmove(command->queued, command->queued + written, command->queued_length);
	}
	if (!command->queued_length && command->input_ended)
		close_once(&command->input);
}

static void take_input(struct command *command, const char *data, size_t length)
{
	size_t written = command->queued_length ? 0 : write_input(command, data, length);
	if (written == length)
		return;
	command->queued = realloc(command->queued, command->queued_length + length - written);
	memcpy(command->queued + command->queued_length, data + written, length - written);
	command->queued_length += length - written;
}

/* A new host's first bytes can arrive before the driver hears that it has connected. */
static void await_host(void)
{
	struct pollfd state = { port, 0, 0 };
	for (int tries = 0; tries < 500 && poll(&state, 1, 0) > 0; tries++)
		usleep(2000);
}

/* Answers 1 if the host can now look for the nonce. */
static void offer_memory(const char *nonce)
{
	if (!memory)
		memory = arena_claim(0, SHARED_UNITS);
	if (memory)
		arena_stamp(memory, SHARED_UNITS, nonce);
	send_number(0, FIND_MEMORY, memory != NULL);
}

static void handle_sharing(struct header header, const char *payload)
{
	if (header.type == FIND_MEMORY && header.length == NONCE_BYTES)
		offer_memory(payload);
	else if (header.type == USE_MEMORY)
		sharing.is_on = memory != NULL;
	else if (header.type == FREED)
		sharing.freed++;
}

/* The buffer is freed even if its command has ended. */
static void take_shared_input(struct command *command, uint32_t length)
{
	if (!sharing.is_on || length > BUFFER_BYTES) {
		connected = 0;
		return;
	}
	if (command)
		take_input(command, memory + sharing.received % BUFFERS * BUFFER_BYTES, length);
	sharing.received++;
	flush_frame(0, FREED, 0);
}

static void handle(struct header header, char *payload)
{
	if (header.type == HELLO && header.length <= CHUNK) {
		abandon_all();
		memset(&sharing, 0, sizeof sharing);
		await_host();
		return send_frame(0, HELLO, payload, header.length);
	}
	if (!header.id)
		return handle_sharing(header, payload);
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
		kill(-command->group, number);
		/* Nobody reads any more. `zfs send` writes from the kernel and only notices a closed pipe. */
		if (number == SIGPIPE) {
			close_once(&command->outputs[0]);
			command->credit += WINDOW;
		}
	}
}

static void read_port(void)
{
	ssize_t got = read(port, incoming + incoming_length, sizeof incoming - incoming_length);
	if (got <= 0) {
		connected = 0;
		return;
	}
	incoming_length += got;
	size_t at = 0;
	for (struct header header; incoming_length - at >= sizeof header; at += sizeof header + header.length) {
		memcpy(&header, incoming + at, sizeof header);
		if (header.length > MAX_PAYLOAD) {
			connected = 0;
			return;
		}
		if (incoming_length - at < sizeof header + header.length)
			break;
		handle(header, incoming + at + sizeof header);
	}
	incoming_length -= at;
	if (at)
		memmove(incoming, incoming + at, incoming_length);
}

static void read_output(struct command *command, int which)
{
	int shares = which == 0 && sharing.is_on && sharing.sent - sharing.freed < BUFFERS;
	char *place = shares ? memory + (BUFFERS + sharing.sent % BUFFERS) * BUFFER_BYTES : outgoing.payload;
	ssize_t got = read(command->outputs[which], place, shares ? BUFFER_BYTES : CHUNK - sizeof(struct header));
	if (got <= 0)
		return close_once(&command->outputs[which]);
	command->credit -= got;
	if (!shares)
		return flush_frame(command->id, STDOUT + which, got);
	if (got < WORTH_SHARING)
		return send_frame(command->id, STDOUT, place, got);
	sharing.sent++;
	send_number(command->id, SHARED_STDOUT, got);
}

static void reap(int signals)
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

static void serve_once(int signals)
{
	static struct pollfd fds[2 + 3 * MAX_COMMANDS];
	static struct command *watched[MAX_COMMANDS];
	int count = 0;
	fds[0] = (struct pollfd){ port, POLLIN, 0 };
	fds[1] = (struct pollfd){ signals, POLLIN, 0 };
	for (struct command *command = commands; command < commands + MAX_COMMANDS; command++) {
		if (!command->id)
			continue;
		if (command->exited && command->outputs[0] < 0 && command->outputs[1] < 0) {
			send_number(command->id, EXIT, command->status);
			release(command);
			continue;
		}
		struct pollfd *own = fds + 2 + 3 * count;
		watched[count++] = command;
		for (int which = 0; which < 2; which++)
			own[which] = (struct pollfd){ command->credit > 0 ? command->outputs[which] : -1, POLLIN, 0 };
		own[2] = (struct pollfd){ command->queued_length ? command->input : -1, POLLOUT, 0 };
	}
	if (poll(fds, 2 + 3 * count, -1) <= 0)
		return;
	for (int index = 0; index < count; index++) {
		struct pollfd *own = fds + 2 + 3 * index;
		for (int which = 0; which < 2; which++)
			if (own[which].revents)
				read_output(watched[index], which);
		if (own[2].revents)
			drain_input(watched[index]);
	}
	if (fds[1].revents)
		reap(signals);
	if (fds[0].revents)
		read_port();
}

int main(int argc, char **argv)
{
	if (argc != 2 || (port = open(argv[1], O_RDWR | O_CLOEXEC)) < 0) {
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
		serve_once(signals);
		if (connected)
			continue;
		abandon_all();
		incoming_length = 0;
		/* A port with no host reads as end of file, and can't be waited on. */
		usleep(50000);
		connected = 1;
	}
}
