#include "properties.h"

#include <spawn.h>
#include <sys/wait.h>

#include "server.h"

bool has_no_normalization(const char *dataset)
{
	int output[2];
	if (pipe2(output, O_CLOEXEC))
		return false;
	char *arguments[] = { "zfs", "get", "-Ho", "value", "normalization", (char *)dataset, NULL };
	posix_spawn_file_actions_t actions;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
	posix_spawn_file_actions_addchdir_np(&actions, "/");
	pid_t child;
	int error = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
	posix_spawn_file_actions_destroy(&actions);
	close(output[1]);

	char value[16] = "";
	if (error || read(output[0], value, sizeof value - 1) <= 0)
		fprintf(stderr, "file-server: the normalization of %s is unknown\n", dataset);
	close(output[0]);
	if (!error)
		waitpid(child, NULL, 0);
	return !strcmp(value, "none\n");
}
