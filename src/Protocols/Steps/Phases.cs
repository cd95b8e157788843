namespace OrleansOverlay.Protocols;

internal static class Phases
{
    /// <summary>Far more than any protocol needs, so that only a fault reaches it.</summary>
    public const int MaxPhases = 1_000_000;

    /// <summary>Runs messages, then the alarms that they set, phase by phase, until nothing is left or a census is called for.</summary>
    public static ValueTask<Traffic> RunToEnd(this INetwork network, IReadOnlyList<Envelope> envelopes) => RunToEnd(envelopes, network.Run);

    internal static async ValueTask<Traffic> RunToEnd(
        IReadOnlyList<Envelope> envelopes, Func<IReadOnlyList<Envelope>, ValueTask<Traffic>> run)
    {
        var total = new Traffic();
        for (var phases = 0; phases < MaxPhases; phases++)
        {
            var traffic = await run(envelopes);
            total.Add(traffic);
            if (total.Alarms.Count == 0 || traffic.Outcomes.Exists(outcome => outcome is CensusNeeded))
            {
                return total;
            }

            var phase = total.Alarms.Min(alarm => alarm.Phase);
            envelopes = [.. total.Alarms.Where(alarm => alarm.Phase == phase)
                .Select(alarm => new Envelope(alarm.Actor, alarm.Actor, alarm.Message, total.Rounds + 1))];
            total.Alarms.RemoveAll(alarm => alarm.Phase == phase);
        }

        throw new InvalidOperationException($"a step did not end within {MaxPhases} phases");
    }
}
