using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace OrleansOverlay.Protocols;

/// <summary>
/// Asks the processor to fetch memory that is about to be read, so that the misses of a batch overlap. A hint reads nothing and cannot
/// fault, so it is harmless if the collector moves the object meanwhile. It does nothing on other processors than x86.
/// </summary>
internal static class CacheHint
{
    public static unsafe void Fetch<T>(ref readonly T place)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(Unsafe.AsPointer(in place));
        }
    }

    public static unsafe void FetchObject(object? instance, int lines = 1)
    {
        for (var line = 0; Sse.IsSupported && line < lines; line++)
        {
            Sse.Prefetch0((byte*)Unsafe.As<object?, nint>(ref instance) + (64 * line));
        }
    }
}
