/* The serial port to the relay, which carries only wake-ups and the news that one side has ended. */
#pragma once

/* Opens the port as `server.port`, and waits until the host is connected. */
void open_port(const char *path);
void wake_relay(void);
