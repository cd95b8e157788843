namespace OrleansOverlay.Client.Commands;

internal static class LabCommands
{
    public static IEnumerable<Command> All => [KindsCommand.Create(), SimCommand.Create(), AdoptCommand.Create()];
}
