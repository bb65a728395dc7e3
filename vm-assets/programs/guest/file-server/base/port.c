#include "port.h"

#include <poll.h>

#include "server.h"

enum { CONNECT_TRIES = 2500, CONNECT_MICROSECONDS = 2000 };

void open_port(const char *path)
{
	server.port = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (server.port < 0)
		die(path);
	/* Until the driver has heard that the host is connected, the port looks hung up. */
	struct pollfd state = { server.port, 0, 0 };
	for (int tries = 0; tries < CONNECT_TRIES && poll(&state, 1, 0) > 0; tries++)
		usleep(CONNECT_MICROSECONDS);
}

void wake_relay(void)
{
	char byte = WAKE_UP;
	/* A full port already holds a wake-up, and the next worker notices a closed one. */
	if (write(server.port, &byte, 1) < 0 && errno != EAGAIN && errno != ENODEV)
		die("wake the relay");
}
