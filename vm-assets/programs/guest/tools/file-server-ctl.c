/*
 * tell-servers sends a command to the named file servers, and waits for them to confirm it.
 *
 * Usage: tell-servers release|catch-up|reread DATASET NAME...
 *
 * file-server/invalidate/control.h describes the commands. This runs with most zfs commands, so it is a small static
 * program of its own.
 */
#include <errno.h>
#include <string.h>

#include "../file-server/invalidate/control.h"

enum { MAX_SERVERS = 64, TIMEOUT_SECONDS = 20 };

/* Sends a command, and returns the connection. Returns -1 if the server has ended, and so caches nothing. */
static int send_command(const char *server_name, const struct command *command)
{
	struct sockaddr_un address = address_of(server_name);
	struct timeval timeout = { .tv_sec = TIMEOUT_SECONDS };
	int client = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
	if (connect(client, (struct sockaddr *)&address, sizeof address) || send(client, command, sizeof *command, MSG_NOSIGNAL) < 0)
		return -1;
	return client;
}

int main(int argc, char **argv)
{
	if (argc < 3)
		return 2;
	const char *verb = argv[1], *dataset = argv[2];
	char **server_names = argv + 3;
	struct command command = { .verb = !strcmp(verb, "release") ? RELEASE : !strcmp(verb, "reread") ? REREAD : CATCH_UP };
	snprintf(command.dataset, sizeof command.dataset, "%s", dataset);
	int clients[MAX_SERVERS];
	int count = 0;
	for (; count < MAX_SERVERS && server_names[count]; count++)
		clients[count] = send_command(server_names[count], &command);

	int status = 0;
	for (int index = 0; index < count; index++) {
		char confirmation;
		if (clients[index] < 0 || recv(clients[index], &confirmation, 1, 0) >= 0 || errno != EAGAIN)
			continue;
		fprintf(stderr, "A mount has not answered within %d seconds.\n", TIMEOUT_SECONDS);
		status = 1;
	}
	return status;
}
