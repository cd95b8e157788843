using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>Crashes the nodes whose leases lapse. It runs beside the sequencer, on its thread.</summary>
internal sealed class LeaseKeeper
{
    private const int MaxAtOnce = 10_000;
    private static readonly TimeSpan Round = TimeSpan.FromMilliseconds(200);

    private readonly Leases leases = new(TimeProvider.System);
    private readonly OverlayDriver driver;
    private bool watching;

    public LeaseKeeper(OverlayDriver driver)
    {
        this.driver = driver;

        // Nobody could renew while the cluster was being repaired, and a census may have moved nodes.
        driver.StepEnded += step =>
        {
            if (step.Census is not null)
            {
                leases.Reset([]);
                Grant(driver.Roster.Members);
            }
        };
    }

    public void Grant(IEnumerable<Identity?> nodes)
    {
        foreach (var node in nodes.OfType<Identity>().Where(node => node.Profile?.Lease is not null))
        {
            leases.Grant(node);
            if (!watching)
            {
                watching = true;
                Watch().Ignore();
            }
        }
    }

    public bool Renew(string node) => driver.Roster.Find(node) is { } identity && leases.Renew(identity);

    private async Task Watch()
    {
        System.Diagnostics.Activity.Current = null;
        while (driver.IsLeading)
        {
            await Task.Delay(Round);
            var lapsed = driver.Layout is null
                ? []
                : leases.TakeLapsed(MaxAtOnce).FindAll(node => driver.Roster.Find(node.Name)?.Id == node.Id);
            try
            {
                if (lapsed.Count > 0)
                {
                    await driver.Apply(lapsed.ConvertAll(node => Change.Crash(node.Name)), resumes: true);
                }
            }
            catch (OverlayException)
            {
                lapsed.ForEach(leases.Grant);
            }
        }
    }
}
