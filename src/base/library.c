#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

bool library_load(const char *soname, const char *package, const struct library_symbol *symbols,
                  struct problem *problem)
{
    void *library = dlopen(soname, RTLD_NOW | RTLD_NODELETE);
    for (; library && symbols->name; symbols++) {
        void *function = dlsym(library, symbols->name);
        if (!function)
            break;
        memcpy(symbols->slot, &function, sizeof function);
    }
    const bool loaded = library && !symbols->name;
    if (!loaded)
        problem_set(problem, "cannot load %s: %s. Install %s.", soname, dlerror(), package);
    if (library)
        dlclose(library);
    return loaded;
}
