using System.Diagnostics;

namespace OrleansOverlay.Client.Local;

/// <summary>
/// Divides a machine's cores among the silos on it. With a thread for every core in each, they spend more time waking each other's
/// threads than working. The pool still adds a thread when work has waited for a second.
/// </summary>
internal static class CoreShare
{
    private const string Variable = "DOTNET_ThreadPool_ForceMinWorkerThreads";

    public static int Of(int among) => Math.Max(1, Environment.ProcessorCount / among);

    /// <summary>A value that the user has set stands.</summary>
    public static void Give(ProcessStartInfo start, int among) => start.Environment.TryAdd(Variable, $"{Of(among):x}");
}
