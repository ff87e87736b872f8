/* For a tool that is a table of named checks, each of which a bats test runs. */
#ifndef TESTS_SCENARIO_H
#define TESTS_SCENARIO_H

#include "vsmc/base.h"

#include <errno.h>

struct scenario {
    const char *name;
    void (*run)(void);
};

/* A main() that runs the scenario that its argument names. */
int scenario_main(int argc, char **argv, const struct scenario *scenarios, size_t count);
_Noreturn void scenario_fail(const char *text, const char *file, int line);

static inline void scenario_require(bool holds, const char *text, const char *file, int line)
{
    if (!holds)
        scenario_fail(text, file, line);
}

static inline bool scenario_refused(long result, int code)
{
    return result == -1 && errno == code;
}

/* Each ends the program with status 1 unless it holds, and leaves errno alone. */
#define REQUIRE(condition) scenario_require(condition, #condition, __FILE__, __LINE__)
#define REQUIRE_ERRNO(call, code) REQUIRE(scenario_refused(call, code))

#endif
