#include "bisect.h"

#include <utlist.h>

#include "sources.h"

/* The status of a file and of its folder in one source. */
struct sample {
	size_t source;
	struct stat folder, file;
};

struct search {
	/* The file's folder, to find only replacements of the file. Null to find every change to it. */
	const char *folder;
	const char *path;
	struct interval *found;
};

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_ino == b->st_ino && (a->st_mode & S_IFMT) == (b->st_mode & S_IFMT);
}

static bool is_unchanged(const struct stat *a, const struct stat *b)
{
	return a->st_mode && is_same_file(a, b) && !memcmp(&a->st_ctim, &b->st_ctim, sizeof a->st_ctim);
}

static struct sample take_sample(const struct search *search, size_t source)
{
	struct sample seen = { .source = source, .file = stat_in(source, search->path) };
	if (search->folder)
		seen.folder = stat_in(source, search->folder);
	return seen;
}

/* Records a sample as valid from `first` through its own source, extending the latest interval if it matches. */
static void record(struct search *search, size_t first, const struct sample *seen)
{
	if (!seen->file.st_mode)
		return;
	struct interval *latest = search->found ? search->found->prev : NULL;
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

/* Records the intervals after sample `a`, through sample `b`. */
static void bisect(struct search *search, const struct sample *a, const struct sample *b)
{
	if (b->source == a->source + 1 || is_unchanged(&a->file, &b->file) || is_unchanged(&a->folder, &b->folder))
		return record(search, a->source + 1, b);
	struct sample between = take_sample(search, a->source + (b->source - a->source) / 2);
	bisect(search, a, &between);
	bisect(search, &between, b);
}

static struct interval *intervals_in(const char *folder, const char *path, struct span span)
{
	struct search search = { folder, path, NULL };
	struct sample oldest = take_sample(&search, span.first);
	record(&search, span.first, &oldest);
	if (span.last > span.first) {
		struct sample newest = take_sample(&search, span.last);
		bisect(&search, &oldest, &newest);
	}
	return search.found;
}

struct interval *versions_in(const char *path, struct span lifetime)
{
	return intervals_in(NULL, path, lifetime);
}

/*
 * Resolves the path from the top down, since an ancestor may have been swapped out and back while the file stayed the
 * same.
 */
struct interval *lifetimes_of(const char *path)
{
	struct interval *lifetimes = NULL;
	if (!source_count)
		return NULL;
	if (!*path) {
		struct interval *always = allocated(malloc(sizeof *always));
		*always = (struct interval){ { 0, source_count - 1 }, { .st_mode = S_IFDIR } };
		DL_APPEND(lifetimes, always);
		return lifetimes;
	}
	char *folder = allocated(strdup(path));
	*(strrchr(folder, '/') ?: folder) = 0;
	struct interval *folder_lifetimes = lifetimes_of(folder);
	for (const struct interval *lifetime = folder_lifetimes; lifetime; lifetime = lifetime->next) {
		struct interval *found =
			S_ISDIR(lifetime->status.st_mode) ? intervals_in(folder, path, lifetime->span) : NULL;
		DL_CONCAT(lifetimes, found);
	}
	free_intervals(folder_lifetimes);
	free(folder);
	return lifetimes;
}

void free_intervals(struct interval *list)
{
	struct interval *each, *following;
	DL_FOREACH_SAFE(list, each, following)
		free(each);
}
