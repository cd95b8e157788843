using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace OrleansOverlay.Tests;

/// <summary>These tests only compute, so they take the time that the cluster tests' silos leave, and never make one look dead.</summary>
internal static class Yielding
{
    /// <remarks>Two cores run two projects at once. The shorter goes first, so that the cluster tests start sooner.</remarks>
    [ModuleInitializer]
    public static void Apply() => Process.GetCurrentProcess().PriorityClass =
        typeof(Yielding).Assembly.GetName().Name == "OrleansOverlay.Lab.Tests"
            ? ProcessPriorityClass.Idle
            : ProcessPriorityClass.BelowNormal;
}
