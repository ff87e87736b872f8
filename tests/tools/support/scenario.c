#include "scenario.h"

#include <stdlib.h>
#include <string.h>

int scenario_main(int argc, char **argv, const struct scenario *scenarios, size_t count)
{
    for (size_t i = 0; argc == 2 && i < count; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            scenarios[i].run();
            return 0;
        }
    }
    fprintf(stderr, "usage: %s SCENARIO\n", argv[0]);
    return 2;
}

void scenario_fail(const char *text, const char *file, int line)
{
    fprintf(stderr, "%s:%d: not so: %s (errno: %s)\n", file, line, text, strerror(errno));
    exit(1);
}
