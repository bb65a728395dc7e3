#include "bisect.h"

#include <utlist.h>

#include "sources.h"

/* A name in a folder, at one time. */
struct sighting {
	size_t source;
	struct stat folder, file;
};

struct search {
	/* Null when the file's own changes are wanted, and not only its replacement by another. */
	const char *folder;
	const char *path;
	struct stretch *found;
};

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_ino == b->st_ino && (a->st_mode & S_IFMT) == (b->st_mode & S_IFMT);
}

static bool is_unchanged(const struct stat *a, const struct stat *b)
{
	return a->st_mode && is_same_file(a, b) && !memcmp(&a->st_ctim, &b->st_ctim, sizeof a->st_ctim);
}

static struct sighting sight(const struct search *search, size_t source)
{
	struct sighting seen = { .source = source, .file = look(source, search->path) };
	if (search->folder)
		seen.folder = look(source, search->folder);
	return seen;
}

/* Notes what was seen from `first` through the sighting's own source. */
static void note(struct search *search, size_t first, const struct sighting *seen)
{
	if (!seen->file.st_mode)
		return;
	struct stretch *latest = search->found ? search->found->prev : NULL;
	bool goes_on = latest && latest->span.last + 1 == first &&
		       (search->folder ? is_same_file : is_unchanged)(&latest->status, &seen->file);
	if (!goes_on) {
		latest = allocated(malloc(sizeof *latest));
		latest->span.first = first;
		DL_APPEND(search->found, latest);
	}
	latest->span.last = seen->source;
	latest->status = seen->file;
}

/* Notes everything after `a`, through `b`. */
static void bisect(struct search *search, const struct sighting *a, const struct sighting *b)
{
	if (b->source == a->source + 1 || is_unchanged(&a->file, &b->file) || is_unchanged(&a->folder, &b->folder))
		return note(search, a->source + 1, b);
	struct sighting between = sight(search, a->source + (b->source - a->source) / 2);
	bisect(search, a, &between);
	bisect(search, &between, b);
}

static struct stretch *stretches_in(const char *folder, const char *path, struct span span)
{
	struct search search = { folder, path, NULL };
	struct sighting oldest = sight(&search, span.first);
	note(&search, span.first, &oldest);
	if (span.last > span.first) {
		struct sighting newest = sight(&search, span.last);
		bisect(&search, &oldest, &newest);
	}
	return search.found;
}

struct stretch *versions_in(const char *path, struct span life)
{
	return stretches_in(NULL, path, life);
}

/* Folder by folder from the top, since one above may have been swapped out and back while the file stayed as it was. */
struct stretch *lives_of(const char *path)
{
	struct stretch *lives = NULL;
	if (!source_count)
		return NULL;
	if (!*path) {
		struct stretch *always = allocated(malloc(sizeof *always));
		*always = (struct stretch){ { 0, source_count - 1 }, { .st_mode = S_IFDIR } };
		DL_APPEND(lives, always);
		return lives;
	}
	char *folder = allocated(strdup(path));
	*(strrchr(folder, '/') ?: folder) = 0;
	struct stretch *folder_lives = lives_of(folder);
	for (const struct stretch *life = folder_lives; life; life = life->next) {
		struct stretch *found = S_ISDIR(life->status.st_mode) ? stretches_in(folder, path, life->span) : NULL;
		DL_CONCAT(lives, found);
	}
	free_stretches(folder_lives);
	free(folder);
	return lives;
}

void free_stretches(struct stretch *list)
{
	struct stretch *each, *following;
	DL_FOREACH_SAFE(list, each, following)
		free(each);
}
