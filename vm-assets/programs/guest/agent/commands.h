/*
 * The running commands and their standard streams.
 *
 * Each direction of a command may have a window of unacknowledged bytes, so a stalled command never holds up the port.
 */
#pragma once
#include <poll.h>

#include "frames.h"

enum { MAX_COMMANDS = 256, PIPES_PER_COMMAND = 3 };

/* Handles a frame that has a command's id. */
void handle_command_frame(struct header header, char *payload);

/* Reports the commands that have finished, and fills `fds` with the pipes of the others. Returns how many it filled. */
int watch_pipes(struct pollfd *fds);
/* Moves data through the pipes that poll found ready. `fds` and `count` come from the latest `watch_pipes`. */
void serve_pipes(const struct pollfd *fds, int count);
/* Collects the exit statuses of children. `signals` is a signalfd for SIGCHLD. */
void reap_commands(int signals);
/* Sends SIGTERM to every command, and drops them all without a report. */
void abandon_commands(void);
