namespace OrleansOverlay.Client.Commands;

internal static class ResearchCommands
{
    public static IEnumerable<Command> All =>
        [ReproduceCommand.Create(), CompareCommand.Create(), CertifyCommand.Create()];
}
