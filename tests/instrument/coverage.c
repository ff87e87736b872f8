/* Linked into the vsmc that `make coverage` tests. gcov writes its counts in exit(), but a library
 * that was started in the background ends with _exit(). */

/* gcov and the linker's --wrap choose these names. */
void __gcov_dump(void);
_Noreturn void __real__exit(int status);
_Noreturn void __wrap__exit(int status);

void __wrap__exit(int status)
{
    __gcov_dump();
    __real__exit(status);
}
