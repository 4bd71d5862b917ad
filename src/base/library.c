#include "base/library.h"

#include <dlfcn.h>

bool library_load(const char *soname, const char *package, const struct library_symbol *symbols,
                  struct problem *problem)
{
    void *library = dlopen(soname, RTLD_NOW | RTLD_NODELETE);
    for (; library && symbols->name; symbols++) {
        /* POSIX's own way to get a function pointer out of dlsym(). */
        void **slot = symbols->slot;
        *slot = dlsym(library, symbols->name);
        if (!*slot)
            break;
    }
    const bool loaded = library && !symbols->name;
    if (!loaded)
        problem_set(problem, "cannot load %s: %s. Install %s.", soname, dlerror(), package);
    if (library)
        dlclose(library);
    return loaded;
}
