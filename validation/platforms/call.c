/* Call into DLLs as ctypes would: call.exe DLL FUNCTION ARGUMENT... [-- DLL FUNCTION ARGUMENT...]...

   An argument is an integer; ^, the result of the call before; or @FILE, a pointer to the file's bytes, which are
   written back afterwards. Windows passes integers and pointers alike, and a function ignores any that are spare. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

enum { MOST = 11 };
typedef intptr_t word;
typedef word (*function)(word, word, word, word, word, word, word, word, word, word, word);

static void require(int holds, const char *what)
{
    if (holds) return;
    fprintf(stderr, "cannot use %s (error %lu)\n", what, GetLastError());
    exit(1);
}

static LONG WINAPI crashed(EXCEPTION_POINTERS *fault)
{
    fprintf(stderr, "crashed with exception %#lx\n", fault->ExceptionRecord->ExceptionCode);
    ExitProcess(1);
}

int main(int count, char **words)
{
    word result = 0;
    SetUnhandledExceptionFilter(crashed);
    for (int at = 1; at + 1 < count; ++at) {
        word a[MOST] = {0};
        FILE *files[MOST] = {0};
        size_t sizes[MOST];
        HMODULE library = LoadLibraryA(words[at]);
        require(library != NULL, words[at]);
        function call = (function)(void *)GetProcAddress(library, words[at + 1]);
        require(call != NULL, words[at + 1]);
        at += 2;
        for (int k = 0; at < count && strcmp(words[at], "--"); ++at, ++k) {
            require(k < MOST, "so many arguments");
            a[k] = words[at][0] == '^' ? result : atoll(words[at]);
            if (words[at][0] != '@') continue;
            require((files[k] = fopen(words[at] + 1, "rb+")) != NULL, words[at]);
            fseek(files[k], 0, SEEK_END);
            sizes[k] = (size_t)ftell(files[k]);
            rewind(files[k]);
            a[k] = (word)malloc(sizes[k] + 1);
            require(a[k] && fread((void *)a[k], 1, sizes[k], files[k]) == sizes[k], words[at]);
        }
        result = call(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10]);
        for (int k = 0; k < MOST; ++k) {
            if (!files[k]) continue;
            rewind(files[k]);
            require(fwrite((void *)a[k], 1, sizes[k], files[k]) == sizes[k] && !fclose(files[k]), "a file");
        }
    }
    return 0;
}
