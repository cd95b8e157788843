using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Client.Local;

/// <summary>A silo process that the console started, as its cluster's folder records it.</summary>
/// <param name="Started">With the id, it tells this process from a later one that is given the same id.</param>
/// <param name="Port">A silo's gateway port, or the launcher's silo port.</param>
internal sealed record SiloProcess(string Name, int Pid, DateTime Started, int Port)
{
    /// <summary>A process id in this variable makes a silo end when that process has, however it ends.</summary>
    public const string OwnerVariable = "OVERLAY_EXIT_WITH";

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(25);
    private static readonly TimeSpan ClockSlack = TimeSpan.FromSeconds(2);

    public bool IsRunning()
    {
        using var process = Find(Pid);
        return process is not null && (process.StartTime.ToUniversalTime() - Started).Duration() < ClockSlack;
    }

    public static bool IsRunning(int pid)
    {
        using var process = Find(pid);
        return process is not null;
    }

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
        return start;
    }

    /// <summary>Ends the process at once, as a power cut would.</summary>
    public async Task Kill()
    {
        using (var process = IsRunning() ? Find(Pid) : null)
        {
            process?.Kill();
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

    private static Process? Find(int pid)
    {
        try
        {
            // A process that has ended stays listed until its parent collects it, which in a container may be never.
            if (OperatingSystem.IsLinux()
                && File.ReadAllText(string.Create(CultureInfo.InvariantCulture, $"/proc/{pid}/stat")).Split(") ")[^1][0] == 'Z')
            {
                return null;
            }

            var process = Process.GetProcessById(pid);
            _ = process.StartTime;
            return process;
        }
        catch (Exception error) when (error is ArgumentException or IOException or InvalidOperationException or System.ComponentModel.Win32Exception)
        {
            return null;
        }
    }
}
