namespace OrleansOverlay.Grains;

internal static class Background
{
    /// <summary>Runs a loop from when the silo is active until it stops. Neither the start nor the stop waits for it.</summary>
    public static void WhileRunning(this ISiloLifecycle silo, string name, Func<CancellationToken, Task> loop)
    {
        var stopping = new CancellationTokenSource();
        silo.Subscribe(name, ServiceLifecycleStage.Active, Start, _ => stopping.CancelAsync());

        Task Start(CancellationToken cancellation)
        {
            Task.Run(() => loop(stopping.Token), cancellation).Ignore();
            return Task.CompletedTask;
        }
    }
}
