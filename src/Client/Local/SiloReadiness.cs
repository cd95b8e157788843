namespace OrleansOverlay.Client.Local;

internal static class SiloReadiness
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan Longest = TimeSpan.FromMinutes(3);

    /// <summary>Waits as a rollout does, until the silo's <c>/readyz</c> answers 200.</summary>
    public static async Task UntilReady(this SiloProcess silo, OverlayClient client, CancellationToken cancellation)
    {
        using var http = new HttpClient();
        var (started, obstacle) = (TimeProvider.System.GetTimestamp(), "it has not joined");
        for (string? address = null; silo.IsRunning() && TimeProvider.System.GetElapsedTime(started) < Longest;)
        {
            address ??= Array.Find((await client.Silos(cancellation)).Silos, card => card.Pid == silo.Pid)?.Http;
            if (address is not null)
            {
                using var answer = await http.GetAsync($"{address}/readyz", cancellation);
                if (answer.IsSuccessStatusCode)
                {
                    return;
                }

                obstacle = await answer.Content.ReadAsStringAsync(cancellation);
            }

            await Task.Delay(Poll, cancellation);
        }

        throw new OverlayException(Refusal.Unavailable, $"{silo.Name} did not become ready: {obstacle.Trim()}");
    }
}
