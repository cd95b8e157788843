using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Client.Local;

/// <summary>A silo process that the console started, as its cluster's folder records it.</summary>
/// <param name="Birth">With the id, it tells this process from a later one that is given the same id.</param>
/// <param name="Port">A silo's gateway port, or the launcher's silo port.</param>
internal sealed record SiloProcess(string Name, int Pid, long Birth, int Port)
{
    /// <summary>A process id in this variable makes a silo end when that process has, however it ends.</summary>
    public const string OwnerVariable = "OVERLAY_EXIT_WITH";

    /// <summary>Where <c>/proc/pid/stat</c> has the start, counted from the state.</summary>
    private const int StartField = 19;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(25);

    public static SiloProcess Of(string name, int pid, int port) => new(name, pid, BirthOf(pid) ?? -1, port);

    public bool IsRunning() => BirthOf(Pid) == Birth;

    public static bool IsRunning(int pid) => BirthOf(pid) is not null;

    /// <summary>How to run this same program again, with none of the caller's streams.</summary>
    public static ProcessStartInfo Console(params IEnumerable<string> arguments)
    {
        var program = Path.Combine(AppContext.BaseDirectory, OperatingSystem.IsWindows() ? "overlay.exe" : "overlay");
        var root = Path.GetFullPath(Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", ".."));

        // An installed tool has no executable of its own.
        var start = File.Exists(program)
            ? new ProcessStartInfo(program, arguments)
            : new ProcessStartInfo(Path.Combine(root, "dotnet"), [Path.Combine(AppContext.BaseDirectory, "overlay.dll"), .. arguments]);
        start.Environment["DOTNET_ROOT"] = root;
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = start.CreateNoWindow = true;
        WindowsHandles.KeepStandardStreamsFromChildren();
        return start;
    }

    /// <summary>Ends the process at once, as a power cut would.</summary>
    public async Task Kill()
    {
        try
        {
            using var process = IsRunning() ? Process.GetProcessById(Pid) : null;
            process?.Kill();
        }
        catch (ArgumentException)
        {
            // It has just ended.
        }

        await EndsWithin(TimeSpan.FromSeconds(30), CancellationToken.None);
    }

    public async Task<bool> EndsWithin(TimeSpan limit, CancellationToken cancellation)
    {
        for (var waited = Stopwatch.StartNew(); IsRunning(); await Task.Delay(Poll, cancellation))
        {
            if (waited.Elapsed > limit)
            {
                return false;
            }
        }

        return true;
    }

    /// <returns>Null if there is no such process.</returns>
    private static long? BirthOf(int pid)
    {
        try
        {
            if (!OperatingSystem.IsLinux())
            {
                using var process = Process.GetProcessById(pid);
                return process.StartTime.ToUniversalTime().Ticks;
            }

            // On Linux a start time follows from the clock, so it changes when the clock is set. Ticks since the boot do not.
            var fields = File.ReadAllText(string.Create(CultureInfo.InvariantCulture, $"/proc/{pid}/stat")).Split(") ")[^1].Split(' ');

            // A process that has ended stays listed until its parent collects it, which in a container may be never.
            return fields is [not "Z", ..] and { Length: > StartField }
                ? long.Parse(fields[StartField], CultureInfo.InvariantCulture)
                : null;
        }
        catch (Exception error)
            when (error is ArgumentException or IOException or InvalidOperationException or System.ComponentModel.Win32Exception)
        {
            return null;
        }
    }
}
