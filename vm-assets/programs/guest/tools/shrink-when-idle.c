/*
 * shrink-when-idle gives the caches of ZFS and of the kernel back to the host once nobody has used ZFS for a while. The
 * balloon reports the freed pages.
 *
 * It is no script, because starting programs would be much of an idle guest's work.
 */
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define ARC_STATISTICS "/proc/spl/kstat/zfs/arcstats"

enum { PERIOD_SECONDS = 15, IDLE_USES = 20 };
/* Our own polling reads metadata, so that counts for little. */
enum { METADATA_READS_PER_USE = 500 };

struct text {
	char bytes[16 << 10];
};

static void read_text(const char *path, struct text *text)
{
	int fd = open(path, O_RDONLY);
	size_t length = 0;
	for (ssize_t count; (count = read(fd, text->bytes + length, sizeof text->bytes - 1 - length)); length += count)
		if (count < 0)
			err(1, "%s", path);
	text->bytes[length] = 0;
	close(fd);
}

static void write_number(const char *path, long long number)
{
	int fd = open(path, O_WRONLY);
	if (dprintf(fd, "%lld\n", number) < 0)
		warn("%s", path);
	close(fd);
}

/* A statistic's line has its name, its type and its value. */
static long long statistic(const struct text *statistics, const char *name)
{
	char start[64];
	int length = snprintf(start, sizeof start, "\n%s ", name);
	const char *line = strstr(statistics->bytes, start);
	long long value;
	if (!line || sscanf(line + length, "%*d %lld", &value) != 1)
		errx(1, "ZFS has no statistic %s", name);
	return value;
}

/* Reads show in the cache's lookups, and writes in the transactions. */
static long long count_uses(const struct text *arc)
{
	struct text transactions;
	read_text("/proc/spl/kstat/zfs/dmu_tx", &transactions);
	long long metadata_reads = statistic(arc, "demand_metadata_hits") + statistic(arc, "demand_metadata_misses");
	return statistic(arc, "demand_data_hits") + statistic(arc, "demand_data_misses") +
	       statistic(&transactions, "dmu_tx_assigned") + metadata_reads / METADATA_READS_PER_USE;
}

static void shrink(void)
{
	write_number("/proc/sys/vm/drop_caches", 3);
	write_number("/proc/sys/vm/compact_memory", 1);
}

int main(void)
{
	bool has_shrunk = false;
	for (long long uses = 0;;) {
		sleep(PERIOD_SECONDS);
		struct text arc;
		read_text(ARC_STATISTICS, &arc);
		long long before = uses;
		uses = count_uses(&arc);
		if (uses - before >= IDLE_USES) {
			has_shrunk = false;
		} else if (!has_shrunk) {
			shrink();
			has_shrunk = true;
		}
	}
}
