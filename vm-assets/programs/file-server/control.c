#include "control.h"

#include <sys/socket.h>
#include <sys/un.h>

enum { MAX_SERVERS = 64, PATIENCE_SECONDS = 20 };

/* In the abstract namespace, so that nothing is left behind. */
static struct sockaddr_un address_of(const char *server_name)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "file-server/%s", server_name);
	return address;
}

int listen_for_commands(const char *server_name)
{
	struct sockaddr_un address = address_of(server_name);
	int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, SOMAXCONN))
		die("listen for commands");
	return listener;
}

bool read_command(int client, struct command *command)
{
	bool is_whole = recv(client, command, sizeof *command, 0) == sizeof *command;
	command->dataset[sizeof command->dataset - 1] = 0;
	return is_whole;
}

void confirm_command(int client)
{
	/* It fails if the client has given up, and has said so itself. */
	send(client, "", 1, MSG_NOSIGNAL);
}

/* Returns -1 for a server that has ended, and so caches and holds nothing. */
static int send_command(const char *server_name, const struct command *command)
{
	struct sockaddr_un address = address_of(server_name);
	struct timeval patience = { .tv_sec = PATIENCE_SECONDS };
	int client = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	setsockopt(client, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
	if (connect(client, (struct sockaddr *)&address, sizeof address) || send(client, command, sizeof *command, MSG_NOSIGNAL) < 0)
		return -1;
	return client;
}

int tell_servers(const char *verb, const char *dataset, char **server_names)
{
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
		fprintf(stderr, "A mount has not answered within %d seconds.\n", PATIENCE_SECONDS);
		status = 1;
	}
	return status;
}
