/*
 * wake_together makes ZFS's housekeeping threads wake at one moment.
 *
 * Each of them looks for work once a second, on a timer of its own, and that is most of what an idle guest costs its
 * host. They are woken here just before their time, so their own timers never fire. ZFS allows for an early wake-up.
 * Only the kernel can wake a kernel thread.
 */
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/string.h>
#include <linux/timer.h>

/* The kernel rounds such a timer up by as much as 40 ms. */
#define PERIOD msecs_to_jiffies(940)

static const char *const THREADS[] = { "arc_evict", "arc_reap", "dbuf_evict", "l2arc_feed", "mmp" };

static bool waits_for_work(struct task_struct *task)
{
	return task->flags & PF_KTHREAD && READ_ONCE(task->__state) == TASK_INTERRUPTIBLE &&
	       match_string(THREADS, ARRAY_SIZE(THREADS), task->comm) >= 0;
}

static void wake_threads(struct timer_list *timer)
{
	struct task_struct *task;

	rcu_read_lock();
	for_each_process(task)
		if (waits_for_work(task))
			wake_up_process(task);
	rcu_read_unlock();
	mod_timer(timer, jiffies + PERIOD);
}

static DEFINE_TIMER(next_round, wake_threads);

static int __init start(void)
{
	mod_timer(&next_round, jiffies + PERIOD);
	return 0;
}

static void __exit stop(void)
{
	timer_shutdown_sync(&next_round);
}

module_init(start);
module_exit(stop);
MODULE_DESCRIPTION("Wakes ZFS's housekeeping threads at one moment");
MODULE_LICENSE("Dual MIT/GPL");
