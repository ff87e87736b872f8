/* The part of tcmu-runner's handler interface that this handler uses. Debian ships no headers for
 * it. The layout is the same from 1.5.4 to 1.6.2. */
#ifndef VSMC_TCMU_RUNNER_H
#define VSMC_TCMU_RUNNER_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct tcmu_device;

struct tcmur_handler {
    const char *name, *subtype, *cfg_desc;
    void *opaque;
    bool (*check_config)(const char *cfgstring, char **reason);
    void *reconfig;
    int (*open)(struct tcmu_device *device, bool reopen);
    void (*close)(struct tcmu_device *device);
    int nr_threads;
    void *more_callbacks[32]; /* all NULL in this handler */
};

int tcmur_register_handler(struct tcmur_handler *handler);
void tcmur_dev_set_private(struct tcmu_device *device, void *data);
void *tcmur_dev_get_private(struct tcmu_device *device);
char *tcmu_dev_get_cfgstring(struct tcmu_device *device);
int tcmu_dev_get_fd(struct tcmu_device *device);
/* Returns the device file's name, for the caller to free. */
char *tcmu_dev_get_memory_info(struct tcmu_device *device, void **base, size_t *length,
                               off_t *offset);
void tcmu_warn_message(struct tcmu_device *device, const char *function, int line,
                       const char *format, ...) __attribute__((format(printf, 4, 5)));
#define WARN(device, ...) tcmu_warn_message(device, __func__, __LINE__, __VA_ARGS__)

/* tcmu-runner calls this once it has loaded the handler. */
__attribute__((visibility("default"))) int handler_init(void);

#endif
