using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace OrleansOverlay.Tests;

/// <summary>These tests only compute, so they take the time that the cluster tests' silos leave, and never make one look dead.</summary>
internal static class Yielding
{
    [ModuleInitializer]
    public static void Apply() => Process.GetCurrentProcess().PriorityClass = ProcessPriorityClass.BelowNormal;
}
