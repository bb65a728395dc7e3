#include "control.h"

#include "../base/server.h"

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
	/* Sending fails only if the client has timed out, which the client reports. */
	send(client, "", 1, MSG_NOSIGNAL);
}
