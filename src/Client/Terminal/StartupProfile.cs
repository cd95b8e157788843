using System.Runtime;

namespace OrleansOverlay.Client;

/// <summary>
/// Has a second core load and compile the methods that a command needed last time (the runtime's multicore JIT). The runtime writes its
/// list in place, so each process works on a copy, and two that end together cannot damage it. A process can have only one.
/// </summary>
internal sealed class StartupProfile(string own, string shared) : IDisposable
{
    /// <summary>Names another folder for the lists, in any build, or is <c>off</c>.</summary>
    public const string Variable = "OVERLAY_STARTUP_PROFILES";

    /// <summary>A runtime option, which the build that is compiled ahead of time sets.</summary>
    private const string Switch = "OrleansOverlay.StartupProfiles";

    private static string? UsualFolder => AppContext.TryGetSwitch(Switch, out var isOn) && isOn
        && Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData, Environment.SpecialFolderOption.DoNotVerify)
            is [_, ..] data
            ? Path.Combine(data, "orleans-overlay")
            : null;

    /// <returns>Null if no lists are kept, or their folder cannot be written, which only costs time.</returns>
    public static StartupProfile? Start(Command command)
    {
        // A silo would write its list when it ends, with all that it has ever run.
        var folder = Environment.GetEnvironmentVariable(Variable) is [_, ..] named ? named : UsualFolder;
        if (folder is null or "off" || command.Name == "silo")
        {
            return null;
        }

        var name = string.Join('-', ["overlay", .. Invocation.PathOf(command)]);
        var (own, shared) = (Path.Combine(folder, $"{Guid.NewGuid():n}.tmp"), Path.Combine(folder, $"{name}.profile"));
        try
        {
            Directory.CreateDirectory(folder);
            File.WriteAllBytes(own, File.Exists(shared) ? File.ReadAllBytes(shared) : []);
            ProfileOptimization.SetProfileRoot(Path.GetFullPath(folder));
            ProfileOptimization.StartProfile(Path.GetFileName(own));
            File.Delete(own);
            return new StartupProfile(own, shared);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    public void Dispose()
    {
        ProfileOptimization.StartProfile(null);
        try
        {
            File.Move(own, shared, overwrite: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // With one core the runtime records nothing.
        }
    }
}
