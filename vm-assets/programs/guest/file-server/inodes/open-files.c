#include "open-files.h"

struct open_file {
	uint64_t fd;
	/* A reference to the node's descriptor, which keeps the node reachable after the file is deleted. */
	struct descriptor *keep_alive;
	UT_hash_handle hh;
};

static struct open_file *by_fd;

static struct open_file *find(uint64_t fd)
{
	struct open_file *file;
	HASH_FIND(hh, by_fd, &fd, sizeof fd, file);
	return file;
}

void keep_open(const struct pinned *pinned, int fd, struct fuse_file_info *info)
{
	struct open_file *file = allocated(calloc(1, sizeof *file));
	file->fd = fd;
	info->fh = fd;
	pthread_mutex_lock(&tables);
	/* Two requests can each have opened the node. The cached descriptor is the one that later ones get. */
	struct node *node = node_by_id(pinned->id);
	file->keep_alive = descriptor_share(node && node->descriptor ? node->descriptor : pinned->descriptor);
	HASH_ADD(hh, by_fd, fd, sizeof file->fd, file);
	pthread_mutex_unlock(&tables);
}

int open_file(const struct fuse_file_info *info)
{
	pthread_mutex_lock(&tables);
	bool is_ours = find(info->fh);
	pthread_mutex_unlock(&tables);
	return is_ours ? (int)info->fh : -1;
}

void close_open_file(const struct fuse_file_info *info)
{
	pthread_mutex_lock(&tables);
	struct open_file *file = find(info->fh);
	if (file) {
		HASH_DEL(by_fd, file);
		descriptor_release_locked(file->keep_alive);
	}
	pthread_mutex_unlock(&tables);
	if (file)
		close(file->fd);
	free(file);
}
