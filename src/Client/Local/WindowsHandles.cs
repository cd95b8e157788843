using System.Runtime.InteropServices;

namespace OrleansOverlay.Client.Local;

/// <summary>
/// On Windows a child gets every inheritable handle of its parent, whatever streams it is given. A silo would so hold
/// the console's output open, and whoever reads that through a pipe would wait until the silo ends.
/// </summary>
internal static class WindowsHandles
{
    private const int StandardInput = -10, StandardOutput = -11, StandardError = -12;
    private const uint Inherit = 1;

    public static void KeepStandardStreamsFromChildren()
    {
        if (!OperatingSystem.IsWindows())
        {
            return;
        }

        foreach (var stream in (int[])[StandardInput, StandardOutput, StandardError])
        {
            // It fails only for a stream that is not open, which no child can inherit.
            _ = SetHandleInformation(GetStdHandle(stream), mask: Inherit, flags: 0);
        }
    }

    [DllImport("kernel32")]
    private static extern nint GetStdHandle(int stream);

    [DllImport("kernel32")]
    private static extern int SetHandleInformation(nint handle, uint mask, uint flags);
}
